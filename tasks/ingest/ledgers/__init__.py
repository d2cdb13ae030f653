"""From a table of transactions or claims to typed rows."""
