"""Cases from and to files: our own format, other tools' formats, and the library."""
