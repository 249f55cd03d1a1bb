"""What operators do with the log: replay, verify, export and rebuild. None of it joins the workers' group."""
