"""Networks from an ERP's own files or database, as a mapping describes them, and orders in its own shape."""
