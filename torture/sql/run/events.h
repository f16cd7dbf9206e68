// An event moves a database to another server: a replica, one that loads a dump, or a newer one.
// That is a kind of recovery. The old server *departs*, and leaves a *parcel* in its directory. The
// next start finds it there, and *arrives*. So the state of an event is a tree like any other,
// which is judged, saved in an image and replayed as a crash state is.
//
// The parcel holds the event's name, the dump if there is one, and the files of the installation,
// which the new server starts from. A replica is attached only on arrival, and then applies all
// that the source has logged since the installation. That leaves it as if it had followed all
// along.

#pragma once

#include "torture/sql/targets/target.h"

namespace recount::torture {

// In the process that runs the source, once its clients have gone. For an upgrade the caller then
// stops it cleanly, and for the others kills it.
void depart(const Target& target, Instance& source, EventKind event, const std::string& data);

// After that process has ended: the parcel, by its paths in the directory.
Tree parcel_for(const Settings& settings, EventKind event, const std::string& data);

bool has_parcel(const Tree& files);
bool is_upgraded(const Tree& files);  // so the next server runs on them, and no event can follow

// Target::start(), for a directory that may have a parcel or may have been upgraded.
std::unique_ptr<Instance> start_database(const Target& target, const Launch& launch);

}  // namespace recount::torture
