"""Money: the ledger's lines, spending caps and invoices."""
