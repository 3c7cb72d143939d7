if(NOT WEFT_LUA)
  return()
endif()
weft_add_test(script fingerprint_test.cpp locale_test.cpp sandbox_test.cpp stack_test.cpp)

# A locale with a decimal comma, made here since few machines have one installed.
find_program(WEFT_LOCALEDEF localedef REQUIRED)
add_custom_command(TARGET script-test POST_BUILD
  COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/make_locale.sh ${WEFT_LOCALEDEF} ${CMAKE_CURRENT_BINARY_DIR}/comma)
target_compile_definitions(script-test PRIVATE WEFT_LOCALES="${CMAKE_CURRENT_BINARY_DIR}")

# A host that links the C build of Lua ahead of weft's.
pkg_check_modules(WEFT_PLAIN_LUA QUIET lua5.4)
if(WEFT_PLAIN_LUA_FOUND)
  weft_add_test(plain-lua plain_lua_test.cpp)
  target_link_options(plain-lua-test PRIVATE
    "LINKER:--push-state,--no-as-needed,${WEFT_PLAIN_LUA_LINK_LIBRARIES},--pop-state")
endif()
