package io.llqgateway.internal.cli;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.IntStream;

/** Recovers UTF-8 arguments, which the JVM garbles in the C locale of many containers. */
final class Utf8Arguments {
  private Utf8Arguments() {}

  static String[] asTyped(String[] args) {
    if (Arrays.stream(args).noneMatch(Utf8Arguments::isGarbled)) {
      return args;
    }
    try {
      return recover(args, Files.readAllBytes(Path.of("/proc/self/cmdline")));
    } catch (IOException notLinux) {
      return args;
    }
  }

  /** Our arguments are the last words of the process's command line, each ended by a zero. */
  static String[] recover(String[] args, byte[] commandLine) {
    String[] words = new String(commandLine, StandardCharsets.UTF_8).split("\0", -1);
    int first = words.length - 1 - args.length;
    return IntStream.range(0, args.length)
        .mapToObj(i -> first > 0 && isGarbled(args[i]) ? words[first + i] : args[i])
        .toArray(String[]::new);
  }

  private static boolean isGarbled(String argument) {
    return argument.indexOf('\ufffd') >= 0;
  }
}
