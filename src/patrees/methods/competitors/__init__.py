"""Methods that other papers have published since PPI++, as they apply to a mean."""
