# The 73-bus RTS-GMLC test system, with a year of hourly data
name: rts_gmlc
