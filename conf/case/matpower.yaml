# A MATPOWER .m or .mat file, at case.path
name: matpower
