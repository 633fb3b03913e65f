"""Figures. Every series differs in marker or line, so that none depends on colour."""
