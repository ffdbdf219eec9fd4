"""The methods of release 966c34b, unedited. Users were told to copy these out, so they must keep running."""
