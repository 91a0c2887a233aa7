"""How the core model is solved. No physics is stated here."""
