# Your own tables: a folder of CSV files or a workbook, at case.path
name: folder
