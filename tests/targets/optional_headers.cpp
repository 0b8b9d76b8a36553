// The headers that the short part's traveller does without must compile on a target too.
#include <hanabox/sync.hpp>

#if __has_include(<openssl/evp.h>)
#include <hanabox/encryption.hpp>
#include <hanabox/sync_tls.hpp>
#endif
