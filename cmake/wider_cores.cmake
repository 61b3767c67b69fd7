# A package cannot know its CPU. So its programs take the core as a shared library, which is built
# once more for each of SUREFOOT_WIDER_CPUS. When a program starts, glibc's loader takes the copy in
# glibc-hwcaps/LEVEL for the highest level that the CPU has. No header's layout may therefore depend
# on the width of the vectors.

# shared_core(TARGET FOLDER)
function(shared_core target folder)
  add_library(${target} SHARED)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME surefoot_engine
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/${folder})
  foreach(property INCLUDE_DIRECTORIES INTERFACE_INCLUDE_DIRECTORIES INTERFACE_COMPILE_DEFINITIONS)
    get_target_property(value surefoot_core ${property})
    set_property(TARGET ${target} PROPERTY ${property} ${value})
  endforeach()
  get_target_property(libraries surefoot_core LINK_LIBRARIES)
  target_link_libraries(${target} PUBLIC ${libraries})
  # Otherwise it would call the program's copies of inline functions, which are narrow.
  target_link_options(${target} PRIVATE LINKER:-Bsymbolic-functions)
  install(TARGETS ${target} DESTINATION ${private_libraries}/${folder})
endfunction()

shared_core(surefoot_shared_core .)
target_sources(surefoot_shared_core PRIVATE $<TARGET_OBJECTS:surefoot_core>)

get_target_property(sources surefoot_core SOURCES)
get_target_property(options surefoot_core COMPILE_OPTIONS)
foreach(cpu ${SUREFOOT_WIDER_CPUS})
  shared_core(surefoot_core_${cpu} glibc-hwcaps/${cpu})
  target_sources(surefoot_core_${cpu} PRIVATE ${sources})
  set_property(TARGET surefoot_core_${cpu} PROPERTY COMPILE_OPTIONS "${options};-march=${cpu}")
  surefoot_precompile(surefoot_core_${cpu} core/model/sensor_input.h)
  add_dependencies(surefoot_shared_core surefoot_core_${cpu})
endforeach()
