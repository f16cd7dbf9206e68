#pragma once

#include "cli/arguments.h"
#include "torture/report/junit.h"

// What the commands that judge crashes have in common, before and after their work.
namespace recount::cli {

// Prints the seed, makes sure that --out can be written, and settles the kinds of crash: with no
// ptrace and no --crash, kills alone.
torture::Campaign prepare_campaign(const Arguments& arguments);

// Saves the images and summary.json in --out, then concludes.
Status publish(const Arguments& arguments, torture::CampaignResult result);

// Loads an image to run it again, with this machine's server and only harmless settings.
torture::Image open_image(const Arguments& arguments, const std::string& path);

// Saves an image in --out, and describes the finding by it.
void save_image(const Arguments& arguments, const torture::Image& image, torture::Finding& finding);

// For a file that the user has named. A file is replaced whole; a device or a pipe is written to.
void save_file(const std::string& path, std::string_view bytes);
bool is_replaceable(const std::string& path);

// If --junit asks for that.
void save_junit(const Arguments& arguments, const std::vector<torture::TestCase>& cases,
                double seconds);

// Prints the summary in the form that was asked for, and returns the status that it means.
Status conclude(const Arguments& arguments, const torture::Summary& summary, bool with_table);

// Throws, with the cause, unless the run has found a violation or judged all that it was to.
Status final_status(const torture::Summary& summary, Status status);

// For people: standard output, unless that is kept for JSON.
void tell(const Arguments& arguments, const std::string& text);

}  // namespace recount::cli
