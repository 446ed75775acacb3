"""`gbas study approaches`: its runs, tables, page and exported scenarios."""
