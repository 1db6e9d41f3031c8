"""A figure's page, fonts and looks, and the plots of results. Matplotlib loads only here."""
