# A PyPSA network, as a CSV folder or netCDF, at case.path
name: pypsa
