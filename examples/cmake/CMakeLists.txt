cmake_minimum_required(VERSION 3.16)
project(drive C)

find_program(PWMOPT pwmopt REQUIRED)
add_custom_command(
    OUTPUT pump.h5 pump.h pump.c
    COMMAND ${PWMOPT} sweep ${CMAKE_CURRENT_SOURCE_DIR}/pump.yaml -o pump.h5 --strict
    COMMAND ${PWMOPT} export --c-header pump.h5 --split
    DEPENDS pump.yaml
    VERBATIM)

add_executable(drive main.c ${CMAKE_CURRENT_BINARY_DIR}/pump.c)
target_include_directories(drive PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
