"""Plans the paper's chains: outages in; recovery windows, plans and explanations out."""
