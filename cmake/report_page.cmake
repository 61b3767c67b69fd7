# Joins the report's page with its style, its scripts and dygraphs, as two C++ strings in OUT.
# Run as: cmake -DPAGE=folder -DDYGRAPHS=folder -DOUT=file -P report_page.cmake
function(read_all variable)
  set(all "")
  foreach(path ${ARGN})
    file(READ ${path} text)
    string(REGEX REPLACE "(//|/\\*)# sourceMappingURL=[^\n]*" "" text "${text}")
    string(APPEND all "${text}\n")
  endforeach()
  set(${variable} "${all}" PARENT_SCOPE)
endfunction()

read_all(styles ${DYGRAPHS}/dygraph.min.css ${PAGE}/page.css)
read_all(library ${DYGRAPHS}/dygraph.min.js)
read_all(scripts ${PAGE}/common.js ${PAGE}/charts.js ${PAGE}/path.js ${PAGE}/page.js)
set(data ")page\";\nextern const char* const kHtmlAfterData = R\"page(")
file(READ ${PAGE}/page.html html)
string(CONFIGURE "${html}" html @ONLY)
file(WRITE ${OUT} "namespace surefoot::report {
extern const char* const kHtmlBeforeData = R\"page(${html})page\";\n}\n")
