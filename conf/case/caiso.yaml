# A synthetic California of 4,128 buses
name: caiso
