// Fills a protobuf message from YAML events, by reflection.
#pragma once

#include "proto/loader/events.h"
#include "proto/loader/options.h"

namespace pcc::loader {

// Reads the whole document. Any error is left in `events`.
TopKeys ReadDocument(EventReader& events, google::protobuf::Message& out, const ListSink& sink);

}  // namespace pcc::loader
