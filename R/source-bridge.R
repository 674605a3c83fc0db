# The bridge to the compiled code that reads and writes files.

damaged <- function(...) fail("The file in {.arg path} is cut short or damaged.")

if_sound <- function(code) withCallingHandlers(code, "condmedian::DamagedFile" = damaged)

# The read() of the next block, and the close(), of a plain, gzip or bzip2 file.
byte_reader <- function(path) {
  file <- cpp_open_bytes(enc2native(path))
  list(read = function() if_sound(cpp_read_bytes(file)), close = function() cpp_close_bytes(file))
}

# The copy() of the next records to a file, and the close(), of a `source` from open_bytes().
record_reader <- function(source) {
  reader <- cpp_open_records(source)
  list(close = function() cpp_close_records(reader),
       copy = function(count, skip_totals, path, heading) {
         if_sound(cpp_copy_records(reader, count, skip_totals, enc2native(path), heading))
       })
}

# The CRC-32 of these bytes, after those that gave `earlier`.
checksum <- function(bytes, earlier = 0) cpp_checksum(bytes, earlier)

# Writes through to the disk. Returns what went wrong, or "".
write_bytes <- function(path, bytes) cpp_write_file(enc2native(path.expand(path)), bytes)
