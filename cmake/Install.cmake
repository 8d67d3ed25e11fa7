# What `cmake --install` puts where, and the Debian package that `cpack` makes of the same files.
include(GNUInstallDirs)
set(share ${CMAKE_INSTALL_DATADIR})

install(TARGETS marquee)
install(FILES packaging/marquee.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES scripts/share/definitions/marquee.lua DESTINATION ${share}/marquee/definitions)
install(DIRECTORY examples DESTINATION ${share}/marquee)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)
install(FILES packaging/marquee.service DESTINATION lib/systemd/system)
install(FILES packaging/marquee.sysusers DESTINATION lib/sysusers.d RENAME marquee.conf)
install(FILES packaging/completion/marquee DESTINATION ${share}/bash-completion/completions)

# What the manual links to, at the same relative paths as in the source.
install(FILES scripts/page/openapi.json DESTINATION ${CMAKE_INSTALL_DOCDIR}/scripts/page)
install(FILES tools/packages.txt DESTINATION ${CMAKE_INSTALL_DOCDIR}/tools)
install(DIRECTORY scripts/drivers DESTINATION ${CMAKE_INSTALL_DOCDIR}/scripts)
file(RELATIVE_PATH examples ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/marquee/examples)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/doc-links)
file(CREATE_LINK ${examples} ${PROJECT_BINARY_DIR}/doc-links/examples SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/doc-links/examples TYPE DOC)

# Debian's zsh looks in one folder under /usr and in another under /usr/local, and the prefix is
# not known until the install.
install(CODE "
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX MATCHES \"/usr/?$\" AND EXISTS /etc/debian_version)
    set(folder vendor-completions)
  endif()
  file(INSTALL \"${PROJECT_SOURCE_DIR}/packaging/completion/_marquee\"
       DESTINATION \"\${CMAKE_INSTALL_PREFIX}/${share}/zsh/\${folder}\")")

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Marquee project")
set(CPACK_PACKAGE_DESCRIPTION
  "Marquee switches, schedules and watches displays and projectors from a Lua
script, over serial lines and TCP. It has simulators for every protocol.")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# These libraries are loaded on first use, so dpkg-shlibdeps cannot see them. The names of Debian 13
# come first, because there the older names are virtual, and another package may provide one.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
  "libcurl4t64 | libcurl4, ca-certificates, libmicrohttpd12t64 | libmicrohttpd12, libmosquitto1, \
libedit2, libsqlite3-0, libical3t64 | libical3, libltc11, libasound2t64 | libasound2, \
liblo7, libtelnet2, libcsv3, tzdata, systemd | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS openssh-client) # for the driver `computer`
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA packaging/debian/*)
include(CPack)
