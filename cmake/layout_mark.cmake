# cmake -DCORE=FOLDER -DOUT=FILE -P layout_mark.cmake
#
# Writes the mark of a checkpoint's exact part: a hash of all the code that can give it its layout,
# less comments and spacing. It is computed so that it cannot be forgotten.
file(GLOB_RECURSE files ${CORE}/*.h)
list(SORT files)
set(code "")
foreach(file ${files} ${CORE}/pipeline/checkpoint.cc)
  file(READ ${file} text)
  string(REGEX REPLACE "//[^\n]*" "" text "${text}")
  string(REGEX REPLACE "[ \r\n]+" "" text "${text}")
  string(APPEND code "${text}")
endforeach()
string(SHA256 mark "${code}")
file(WRITE ${OUT} "inline constexpr const char* kLayoutMark = \"${mark}\";\n")
