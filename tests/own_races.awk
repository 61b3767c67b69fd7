# Reads ThreadSanitizer's output, and fails on the reports that are about this project's memory.
# It cannot see the locks inside Debian's gRPC, so an access that gRPC or protobuf makes says nothing.
/^WARNING: ThreadSanitizer/ { report = ""; race = /data race/; own = 0; seeking = 0; open = 1 }
!open { if (/^\[ +(FAILED|PASSED)/) print; if (/^\[ +FAILED/) failed = 1; if (/^\[ +PASSED/) ended = 1; next }
{ report = report $0 "\n" }
/^  (Previous )?([Aa]tomic )?([Rr]ead|[Ww]rite) of size/ { seeking = 1 }
seeking && /^    #/ && !/\/usr\/include\/c\+\+\/|libsanitizer|libtsan|libstdc\+\+/ {
  seeking = 0
  if (!/#[0-9]+ grpc::|\/usr\/|\/lib\/|\.pb\.(h|cc)|\(lib/) ++own
}
/^SUMMARY: ThreadSanitizer/ {
  open = 0
  if (!race || own == 2) { printf "%s", report; failed = 1 } else ++passed_over
}
END { print passed_over + 0, "reports about gRPC's memory were passed over."; exit failed || !ended }
