#pragma once

#include <iostream>
#include <string>

#include "client/program/terminal.h"

namespace surefoot::bridge {

// One line of the bridge's log. Thread safe.
inline void Say(const std::string& text) {
  std::cerr << "surefoot-bridge: " + program::Printable(text) + "\n";
}

}  // namespace surefoot::bridge
