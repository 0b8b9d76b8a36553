// What glibc declares through the library's headers, as far as a table or a column might be named so. Each name has a
// space on both sides.
#pragma once

#include <string_view>

namespace hanabox::tool {

/// No struct or field can have one of these names.
inline constexpr std::string_view c_library_macros =
    " ACCESSPERMS ALLPERMS BUFSIZ CSIGNAL DEFFILEMODE E2BIG EACCES EADDRINUSE EADDRNOTAVAIL EADV EAFNOSUPPORT EAGAIN "
    "EALREADY EBADE EBADF EBADFD EBADMSG EBADR EBADRQC EBADSLT EBFONT EBUSY ECANCELED ECHILD ECHRNG ECOMM "
    "ECONNABORTED ECONNREFUSED ECONNRESET EDEADLK EDEADLOCK EDESTADDRREQ EDOM EDOTDOT EDQUOT EEXIST EFAULT EFBIG "
    "EHOSTDOWN EHOSTUNREACH EHWPOISON EIDRM EILSEQ EINPROGRESS EINTR EINVAL EIO EISCONN EISDIR EISNAM EKEYEXPIRED "
    "EKEYREJECTED EKEYREVOKED EL2HLT EL2NSYNC EL3HLT EL3RST ELIBACC ELIBBAD ELIBEXEC ELIBMAX ELIBSCN ELNRNG ELOOP "
    "EMEDIUMTYPE EMFILE EMLINK EMSGSIZE EMULTIHOP ENAMETOOLONG ENAVAIL ENETDOWN ENETRESET ENETUNREACH ENFILE ENOANO "
    "ENOBUFS ENOCSI ENODATA ENODEV ENOENT ENOEXEC ENOKEY ENOLCK ENOLINK ENOMEDIUM ENOMEM ENOMSG ENONET ENOPKG "
    "ENOPROTOOPT ENOSPC ENOSR ENOSTR ENOSYS ENOTBLK ENOTCONN ENOTDIR ENOTEMPTY ENOTNAM ENOTRECOVERABLE ENOTSOCK "
    "ENOTSUP ENOTTY ENOTUNIQ ENXIO EOF EOPNOTSUPP EOVERFLOW EOWNERDEAD EPERM EPFNOSUPPORT EPIPE EPROTO "
    "EPROTONOSUPPORT EPROTOTYPE ERANGE EREMCHG EREMOTE EREMOTEIO ERESTART ERFKILL EROFS ESHUTDOWN ESOCKTNOSUPPORT "
    "ESPIPE ESRCH ESRMNT ESTALE ESTRPIPE ETIME ETIMEDOUT ETOOMANYREFS ETXTBSY EUCLEAN EUNATCH EUSERS EWOULDBLOCK "
    "EXDEV EXFULL FAPPEND FASYNC FFSYNC FNDELAY FNONBLOCK INFINITY MAXFLOAT NAN NFDBITS NULL NZERO SNAN SNANL "
    "WCONTINUED WEOF WEXITED WNOHANG WNOWAIT WSTOPPED WUNTRACED BYTE_ORDER LINE_MAX NAME_MAX PATH_MAX TIME_UTC "
    "errno linux sched_priority st_atime st_ctime st_mtime stderr stdin stdout unix ";

/// No struct in the global namespace can have one of these.
inline constexpr std::string_view c_library_globals =
    " a64l abort abs access acct acos acosh adjtime alarm alloca arc4random asctime asin asinh asprintf atan atan2 "
    "atanh atexit atof atoi atol atoll bcmp bcopy bindtextdomain brk bsearch btowc bzero calloc canonicalize cbrt "
    "ceil chdir chmod chown chroot clearenv clearerr clock clone close closefrom confstr copysign cos cosh creat "
    "crypt ctermid ctime cuserid daddl daemon daylight dcgettext dcngettext ddivl dfmal dgettext difftime div dmull "
    "dngettext dprintf drand48 drem dsqrtl dsubl dup dup2 dup3 duplocale dysize eaccess ecvt endusershell environ "
    "erand48 erf erfc euidaccess execl execle execlp execv execve execveat execvp execvpe exit exp exp10 exp2 expm1 "
    "fabs faccessat fadd faddl fallocate fchdir fchmod fchmodat fchown fchownat fclose fcloseall fcntl fcvt "
    "fdatasync fdim fdiv fdivl fdopen feof ferror fexecve fflush ffma ffmal ffs ffsl ffsll fgetc fgetpos fgets "
    "fgetwc fgetws fileno finite flock flockfile floor fma fmax fmaximum fmaxmag fmemopen fmin fminimum fminmag "
    "fmod fmul fmull fopen fopencookie fork fpathconf fprintf fputc fputs fputwc fputws fread free freelocale "
    "freopen frexp fromfp fromfpx fscanf fseek fseeko fsetpos fsqrt fsqrtl fstat fstatat fsub fsubl fsync ftell "
    "ftello ftruncate ftrylockfile funlockfile futimens futimes futimesat fwide fwprintf fwrite fwscanf gamma gcvt "
    "getc getchar getcpu getcwd getdate getdelim getdomainname getdtablesize getegid getentropy getenv geteuid "
    "getgid getgroups gethostid gethostname getitimer getline getloadavg getlogin getopt getpagesize getpass "
    "getpayload getpgid getpgrp getpid getppid getpt getresgid getresuid getsid getsubopt gettext gettid "
    "gettimeofday getuid getumask getusershell getw getwc getwchar getwd gmtime grantpt hypot ilogb imaxabs imaxdiv "
    "index initstate iovec isalnum isalpha isascii isatty isblank iscntrl isctype isdigit isgraph isinff isinfl "
    "islower isnanf isnanl isprint ispunct isspace isupper isxdigit itimerspec itimerval j0 j1 jn jrand48 l64a labs "
    "lchmod lchown lcong48 lconv ldexp ldiv lgamma link linkat llabs lldiv llogb llrint llround localeconv "
    "localtime lockf log log10 log1p log2 logb lrand48 lrint lround lseek lstat lutimes madvise malloc mblen mbrlen "
    "mbrtowc mbsinit mbsnrtowcs mbsrtowcs mbstowcs mbtowc memccpy memcmp memcpy memfrob memmem memmove mempcpy "
    "memset mincore mkdir mkdirat mkdtemp mkfifo mkfifoat mknod mknodat mkostemp mkostemps mkstemp mkstemps mktemp "
    "mktime mlock mlock2 mlockall mmap modf mprotect mrand48 mremap msync munlock munlockall munmap nan nanosleep "
    "nearbyint newlocale nextafter nextdown nexttoward nextup ngettext nice nrand48 obstack open openat optarg "
    "opterr optind optopt pathconf pause pclose perror pipe pipe2 popen pow pread printf profil pselect ptsname "
    "putc putchar putenv puts putw putwc putwchar pwrite qecvt qfcvt qgcvt qsort rand random read readahead "
    "readlink readlinkat realloc reallocarray realpath remainder remove remquo rename renameat renameat2 revoke "
    "rewind rindex rint rmdir round roundeven rpmatch sbrk scalb scalbln scalbn scanf seed48 select setbuf "
    "setbuffer setdomainname setegid setenv seteuid setgid sethostid sethostname setitimer setlinebuf setlocale "
    "setlogin setns setpayload setpayloadsig setpgid setpgrp setregid setresgid setresuid setreuid setsid setstate "
    "settimeofday setuid setusershell setvbuf sigevent signgam significand sin sincos sinh sleep snprintf splice "
    "sprintf sqrt srand srand48 srandom sscanf stat statx stderr stdin stdout stpcpy stpncpy strcasecmp strcat "
    "strcmp strcoll strcpy strcspn strdup strerror strfromd strfromf strfroml strfry strftime strlen strncasecmp "
    "strncat strncmp strncpy strndup strnlen strptime strsep strsignal strspn strverscmp strxfrm swab swprintf "
    "swscanf symlink symlinkat sync syncfs syscall sysconf system tan tanh tcgetpgrp tcsetpgrp tee tempnam "
    "textdomain tgamma time timegm timelocal timespec timeval timex timezone tm tmpfile tmpnam toascii tolower "
    "totalorder totalordermag toupper towctrans towlower towupper trunc truncate ttyname ttyslot tzname tzset "
    "ualarm ufromfp ufromfpx uint ulong umask ungetc ungetwc unlink unlinkat unlockpt unsetenv unshare uselocale "
    "ushort usleep utimensat utimes valloc vasprintf vfork vhangup vmsplice vsnprintf wcpcpy wcpncpy wcrtomb wctob "
    "wctomb wctrans wctype wcwidth wprintf write wscanf y0 y1 yn ";

} // namespace hanabox::tool
