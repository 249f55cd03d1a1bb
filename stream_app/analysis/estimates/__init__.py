"""How suppliers' estimates have turned out, and whether hedging by that would have paid."""
