// How the API's messages are written for people and for scripts, by the log and by pccctl alike.
#pragma once

#include <string>

#include "pcc/v1/admin.pb.h"
#include "proto/compat.h"

namespace pcc {

// "going_up" for OPER_STATE_GOING_UP; the number if the value is unknown.
std::string EnumWord(const google::protobuf::EnumDescriptor& type, int value);

template <typename Enum>
std::string Word(Enum value) {
  return EnumWord(*google::protobuf::GetEnumDescriptor<Enum>(), value);
}

// One line that is safe for a terminal: `TIME LEVEL KIND pce=NAME lsp=NAME: text`.
std::string EventLine(const v1::Event& event);

}  // namespace pcc
