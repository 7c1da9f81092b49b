/* The release, and the version of the scenario and result formats. */
#ifndef DDS_COMMON_VERSION_H
#define DDS_COMMON_VERSION_H

#define DDS_VERSION "0.1.0"
#define DDS_FORMAT_VERSION 1

#endif
