cmake_minimum_required(VERSION 3.16)
project(stepper LANGUAGES C CXX)

find_package(gz-sim8 REQUIRED)
add_executable(stepper stepper.cpp)
target_link_libraries(stepper PRIVATE gz-sim8::core)
