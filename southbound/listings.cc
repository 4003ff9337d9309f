#include "southbound/listings.h"

namespace pcc::southbound {

void Listings::Add(Listing listing) {
  const auto place = listings_.insert(listings_.end(), std::move(listing));
  place->call->WhenClientLeaves([this, place] { listings_.erase(place); });
  Advance(place);
}

void Listings::Advance(Place listing) {
  // The last page counts against the budget too, so the call ends only once that has been taken.
  if (!listing->more) {
    listing->call->Finish({});
    listings_.erase(listing);
    return;
  }
  listings_.splice(listings_.end(), listings_, listing);
  listing->more = listing->write_page(*listing->call);
  listing->call->WhenDrained(0, [this, listing] { Advance(listing); });
  KeepToBudget();
}

void Listings::KeepToBudget() {
  const auto held = [this] {
    size_t bytes = 0;
    for (const Listing& listing : listings_) bytes += listing.pager_bytes + listing.call->unsent();
    return bytes;
  };
  while (listings_.size() > kAlwaysServed && held() > kMaxHeldBytes) {
    listings_.front().call->Abort(
        {Status::kResourceExhausted, "too many listings are open, and this one was read slowest"});
    listings_.pop_front();
  }
}

}  // namespace pcc::southbound
