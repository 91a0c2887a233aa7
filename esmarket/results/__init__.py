"""From solutions to reported quantities, and the audit that checks them."""
