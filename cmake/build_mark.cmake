# cmake -DCORE=FOLDER -DOUT=FILE -P build_mark.cmake
#
# Writes the mark of a checkpoint's transient bytes: a hash of all the code that can give them their
# layout or their meaning, less comments and spacing. It is computed so that it cannot be forgotten.
file(GLOB_RECURSE files ${CORE}/*.h ${CORE}/*.cc)
list(SORT files)
set(code "")
foreach(file ${files})
  file(READ ${file} text)
  string(REGEX REPLACE "//[^\n]*" "" text "${text}")
  string(REGEX REPLACE "[ \r\n]+" "" text "${text}")
  string(APPEND code "${text}")
endforeach()
string(SHA256 mark "${code}")
file(WRITE ${OUT} "namespace surefoot::stored {\nextern const char* const kBuildMark = \"${mark}\";\n}\n")
