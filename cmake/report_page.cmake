# Joins the report and the live page with their style, scripts and dygraphs, as C++ strings in OUT.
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
read_all(scripts ${PAGE}/common.js ${PAGE}/timeline.js ${PAGE}/charts.js ${PAGE}/path.js ${PAGE}/page.js)
set(data ")page\";\nextern const char* const kHtmlAfterData = R\"page(")
set(connect "'none'")
file(READ ${PAGE}/page.html template)
string(CONFIGURE "${template}" html @ONLY)

read_all(scripts ${PAGE}/common.js ${PAGE}/scene.js ${PAGE}/strips.js ${PAGE}/judge.js ${PAGE}/live.js)
set(data "")
set(connect "'self'")
string(CONFIGURE "${template}" live @ONLY)
file(WRITE ${OUT} "namespace surefoot::report {
extern const char* const kHtmlBeforeData = R\"page(${html})page\";
extern const char* const kLiveHtml = R\"page(${live})page\";\n}\n")
