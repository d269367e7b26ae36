# A project that uses libskerry: an installed one, or else that at -DSKERRY_GIT_URL=file:///path.
cmake_minimum_required(VERSION 3.21)
project(skerry_examples LANGUAGES C)

set(SKERRY_GIT_URL "" CACHE STRING "A repository to build skerry from")
set(SKERRY_GIT_TAG main CACHE STRING "Its branch, tag or commit")
if(SKERRY_GIT_URL)
    include(FetchContent)
    FetchContent_Declare(skerry GIT_REPOSITORY ${SKERRY_GIT_URL} GIT_TAG ${SKERRY_GIT_TAG})
    FetchContent_MakeAvailable(skerry)
elseif(NOT TARGET skerry::skerry)
    find_package(skerry 0.1 REQUIRED)
endif()

add_executable(label-edges label_edges.c)
target_link_libraries(label-edges PRIVATE skerry::skerry)

add_executable(friends-of-friends friends_of_friends.c)
target_link_libraries(friends-of-friends PRIVATE skerry::skerry_static m)
