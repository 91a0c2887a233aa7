"""Files as people save them: encodings, sheets and workbooks."""
