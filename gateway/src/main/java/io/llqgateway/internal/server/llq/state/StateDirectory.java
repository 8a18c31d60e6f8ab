package io.llqgateway.internal.server.llq.state;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.sqlite.SQLiteJDBCLoader;

/**
 * Opens the state directory: makes it private, locks it against a second process, and renames a
 * damaged state file.
 */
public final class StateDirectory implements AutoCloseable {
  static final String FILE_NAME = "llq-state.db";

  private static final Logger LOG = LoggerFactory.getLogger(StateDirectory.class);
  private static final String NATIVE_FOLDER_PROPERTY = "org.sqlite.tmpdir";
  private static boolean nativeLoaded;

  private final FileChannel lock;
  private final StateStore store;
  private final SavedState saved;

  private StateDirectory(FileChannel lock, StateStore store, SavedState saved) {
    this.lock = lock;
    this.store = store;
    this.saved = saved;
  }

  /** Throws an exception whose message is one line for the operator. */
  public static StateDirectory open(
      Path directory, long wallMillis, RandomGenerator random, MeterRegistry meters)
      throws IOException {
    Counter damaged =
        Counter.builder("llq.gateway.state.damaged")
            .description("Damaged state files that were set aside at start")
            .register(meters);
    FileChannel lock = lock(directory);
    try {
      loadNative();
      Path file = directory.resolve(FILE_NAME);
      try {
        return read(lock, file, wallMillis, random);
      } catch (DamagedStateException e) {
        Path aside = setAside(file, wallMillis);
        damaged.increment();
        LOG.error(
            "the state file is damaged ({}); it is kept as {}, and its LLQs are lost",
            e.getMessage(),
            aside);
        return read(lock, file, wallMillis, random);
      }
    } catch (IOException e) {
      lock.close();
      throw unusable(directory, e);
    }
  }

  private static FileChannel lock(Path directory) throws IOException {
    FileChannel lock;
    try {
      if (!Files.isDirectory(directory)) {
        restrict(Files.createDirectories(directory), "rwx------");
      }
      lock = FileChannel.open(createPrivate(directory.resolve("lock")), StandardOpenOption.WRITE);
    } catch (IOException e) {
      throw unusable(directory, e);
    }
    try {
      if (lock.tryLock() != null) {
        return lock;
      }
    } catch (OverlappingFileLockException e) {
      // This process already holds the lock, which is the same error.
    }
    lock.close();
    throw unusable(directory, new IOException("another llq-gateway has locked it"));
  }

  private static IOException unusable(Path directory, IOException cause) {
    String reason = cause.getMessage();
    if (cause instanceof AccessDeniedException) {
      reason = "permission denied on " + reason;
    } else if (cause instanceof FileAlreadyExistsException) {
      reason += " is not a directory";
    }
    return new IOException("cannot use the state directory " + directory + ": " + reason, cause);
  }

  private static StateDirectory read(
      FileChannel lock, Path file, long wallMillis, RandomGenerator random) throws IOException {
    // SQLite gives its log the permissions of the file.
    SqliteStore store = SqliteStore.open(createPrivate(file));
    try {
      return new StateDirectory(lock, store, SavedState.read(store, wallMillis, random));
    } catch (IOException e) {
      store.close();
      throw e;
    }
  }

  private static Path createPrivate(Path file) throws IOException {
    return restrict(Files.exists(file) ? file : Files.createFile(file), "rw-------");
  }

  private static Path restrict(Path path, String permissions) throws IOException {
    boolean posix = path.getFileSystem().supportedFileAttributeViews().contains("posix");
    return posix
        ? Files.setPosixFilePermissions(path, PosixFilePermissions.fromString(permissions))
        : path;
  }

  private static Path setAside(Path file, long wallMillis) throws IOException {
    String name =
        FILE_NAME
            + ".damaged-"
            + Instant.ofEpochMilli(wallMillis).toString().replaceAll("[-:]", "");
    Path log = file.resolveSibling(FILE_NAME + "-wal");
    if (Files.exists(log)) {
      Files.move(log, file.resolveSibling(name + "-wal"));
    }
    return Files.move(file, file.resolveSibling(name));
  }

  /**
   * Loads SQLite's native library and deletes the unpacked file. The driver would delete it only at
   * a clean exit, so repeated crashes would fill the disk.
   */
  private static synchronized void loadNative() throws IOException {
    if (nativeLoaded || System.getProperty(NATIVE_FOLDER_PROPERTY) != null) {
      return;
    }
    Path folder = Files.createTempDirectory("llq-gateway-sqlite");
    System.setProperty(NATIVE_FOLDER_PROPERTY, folder.toString());
    try {
      nativeLoaded = SQLiteJDBCLoader.initialize();
    } catch (Exception e) {
      throw new IOException(
          "SQLite's library does not load from " + folder + ": " + e.getMessage(), e);
    } finally {
      try (Stream<Path> unpacked = Files.list(folder)) {
        unpacked.forEach(path -> path.toFile().delete());
      }
      folder.toFile().delete();
    }
  }

  public StateStore store() {
    return store;
  }

  public SavedState saved() {
    return saved;
  }

  /** Releases the lock. The journal closes the store. */
  @Override
  public void close() throws IOException {
    lock.close();
  }
}
