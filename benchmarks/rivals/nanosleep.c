/* Prints its origin, then a line at each of COUNT times, SPACING nanoseconds apart. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int argc, char **argv) {
    struct timespec wall, due;
    if (argc != 3) return 2;
    setvbuf(stdout, NULL, _IOLBF, 0);
    clock_gettime(CLOCK_REALTIME, &wall);
    clock_gettime(CLOCK_MONOTONIC, &due);
    printf("%lld\n", wall.tv_sec * 1000000000LL + wall.tv_nsec);
    for (long left = atol(argv[1]), spacing = atol(argv[2]); left > 0; left--) {
        due.tv_sec += (due.tv_nsec + spacing) / 1000000000;
        due.tv_nsec = (due.tv_nsec + spacing) % 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        puts("go");
    }
    return 0;
}
