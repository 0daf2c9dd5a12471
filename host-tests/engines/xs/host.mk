# Read after xsnap.mk: links its objects with host.c in place of xsnap's own main.
host: $(TMP_DIR) $(filter-out %/xsnap.o,$(OBJECTS))
	$(CC) host.c $(C_OPTIONS) $(filter %.o,$^) $(LINK_OPTIONS) $(LIBRARIES) -o $@
