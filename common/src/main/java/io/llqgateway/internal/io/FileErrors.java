package io.llqgateway.internal.io;

import io.llqgateway.internal.dns.Presentation;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.util.Locale;

/** Says in a few words why a file cannot be used. The JDK's messages often hold only its name. */
public final class FileErrors {
  private FileErrors() {}

  public static String describe(IOException failure) {
    if (failure instanceof NoSuchFileException) {
      return "no such file";
    }
    if (failure instanceof AccessDeniedException) {
      return "permission denied";
    }
    String reason =
        failure instanceof FileSystemException fault ? fault.getReason() : failure.getMessage();
    return reason == null
        ? failure.getClass().getSimpleName()
        : Presentation.safe(reason.toLowerCase(Locale.ROOT));
  }
}
