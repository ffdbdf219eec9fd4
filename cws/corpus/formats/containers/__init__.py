"""What holds text without being text: tables, JSON and markup."""
