"""Networks: outages in; state, plans and explanations out."""
