"""From cells to tables: where each is on its sheet, its header, and the roles of its columns."""
