title: maintlib
