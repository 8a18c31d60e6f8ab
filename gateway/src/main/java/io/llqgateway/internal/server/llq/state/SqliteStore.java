package io.llqgateway.internal.server.llq.state;

import io.llqgateway.internal.dns.MalformedMessageException;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.server.llq.StoredLlq;
import java.io.IOException;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.sqlite.SQLiteConfig;
import org.sqlite.SQLiteErrorCode;

/**
 * Stores the state in SQLite. A commit writes the write-ahead log without a sync: it survives kill
 * -9, and a power cut may lose the last commits but does not corrupt the file.
 */
final class SqliteStore implements StateStore {
  static final int FORMAT = 1;

  /** "LLQG". */
  private static final int APPLICATION_ID = 0x4c4c5147;

  private final Connection database;
  private boolean isNew;
  private boolean prepared;

  private interface Work {
    void run() throws SQLException, IOException, MalformedMessageException;
  }

  private interface RowReader {
    void read(ResultSet row) throws SQLException, IOException, MalformedMessageException;
  }

  private SqliteStore(Connection database) {
    this.database = database;
  }

  /** Opens and checks the file. Nothing is written to one that is damaged or of a newer format. */
  static SqliteStore open(Path file) throws IOException {
    SQLiteConfig config = new SQLiteConfig();
    config.setLockingMode(SQLiteConfig.LockingMode.EXCLUSIVE);
    config.setGetGeneratedKeys(false);
    SqliteStore store;
    try {
      store = new SqliteStore(config.createConnection("jdbc:sqlite:" + file.toUri()));
    } catch (SQLException e) {
      throw translate(e);
    }
    try {
      attempt(() -> store.check(file));
      return store;
    } catch (IOException e) {
      store.close();
      throw e;
    }
  }

  private void check(Path file) throws SQLException, IOException {
    isNew = text("SELECT count(*) FROM sqlite_schema").equals("0");
    if (isNew) {
      return;
    }
    int format = Integer.parseInt(text("PRAGMA user_version"));
    if (Integer.parseInt(text("PRAGMA application_id")) != APPLICATION_ID || format < FORMAT) {
      throw new DamagedStateException("it is not a state file of llq-gateway");
    }
    if (format > FORMAT) {
      throw new IOException(
          file
              + " is in format "
              + format
              + ", from a newer llq-gateway; this one reads format "
              + FORMAT
              + ". Upgrade, or move the file away to start without its LLQs");
    }
    String verdict = text("PRAGMA quick_check(1)");
    if (!verdict.equals("ok")) {
      throw new DamagedStateException(verdict);
    }
  }

  /** Deferred until the first write, so that the gateway can start on a full disk. */
  private void prepareForWriting() throws SQLException {
    if (prepared) {
      return;
    }
    execute(
        "PRAGMA journal_mode = WAL",
        "PRAGMA synchronous = NORMAL",
        "PRAGMA journal_size_limit = 8388608",
        "PRAGMA cache_size = -8192",
        "PRAGMA temp_store = MEMORY");
    if (isNew) {
      execute(
          "BEGIN",
          "PRAGMA application_id = " + APPLICATION_ID,
          "PRAGMA user_version = " + FORMAT,
          "CREATE TABLE meta (id INTEGER PRIMARY KEY, value BLOB NOT NULL)",
          "CREATE TABLE llq (id INTEGER PRIMARY KEY, expires INTEGER NOT NULL, value BLOB NOT NULL)",
          "CREATE TABLE told (key BLOB PRIMARY KEY, value BLOB NOT NULL)",
          "COMMIT");
      isNew = false;
    }
    prepared = true;
  }

  @Override
  public @Nullable Meta meta() throws IOException {
    List<Meta> found = new ArrayList<>();
    forEach("SELECT value FROM meta", row -> found.add(RowCodec.decodeMeta(blob(row, 1))));
    return found.isEmpty() ? null : found.get(0);
  }

  @Override
  public ArrayDeque<StoredLlq> llqs(long clockMillis) throws IOException {
    ArrayDeque<StoredLlq> llqs = new ArrayDeque<>();
    RowCodec codec = new RowCodec();
    forEach(
        "SELECT value FROM llq",
        row -> {
          StoredLlq llq = codec.decodeLlq(blob(row, 1), clockMillis);
          if (llq.remainingMillis() > 0) {
            llqs.add(llq);
          }
        });
    return llqs;
  }

  @Override
  public Map<PublishedKey, RecordSet> published() throws IOException {
    Map<PublishedKey, RecordSet> published = new LinkedHashMap<>();
    forEach(
        "SELECT key, value FROM told",
        row -> {
          PublishedKey key = RowCodec.decodeKey(blob(row, 1));
          published.put(key, RowCodec.decodeRecords(blob(row, 2), key.question().name()));
        });
    return published;
  }

  private static byte[] blob(ResultSet row, int column) throws SQLException {
    return Objects.requireNonNullElse(row.getBytes(column), new byte[0]);
  }

  private void forEach(String query, RowReader reader) throws IOException {
    if (isNew) {
      return;
    }
    attempt(
        () -> {
          try (Statement statement = database.createStatement();
              ResultSet rows = statement.executeQuery(query)) {
            while (rows.next()) {
              reader.read(rows);
            }
          } catch (SQLException e) {
            if (e.getErrorCode() == SQLiteErrorCode.SQLITE_ERROR.code) {
              throw new DamagedStateException("a table is not as it should be: " + e.getMessage());
            }
            throw e;
          }
        });
  }

  @Override
  public void write(Batch batch) throws IOException {
    transact(
        () -> {
          try (PreparedStatement meta =
              database.prepareStatement("REPLACE INTO meta VALUES (1, ?)")) {
            meta.setBytes(1, RowCodec.encode(batch.meta()));
            meta.executeUpdate();
          }
          writePublished(batch.published());
          writeLlqs(batch.ended(), batch.llqs());
        });
  }

  private void writePublished(Map<PublishedKey, RecordSet> published) throws SQLException {
    try (PreparedStatement put = database.prepareStatement("REPLACE INTO told VALUES (?, ?)");
        PreparedStatement delete = database.prepareStatement("DELETE FROM told WHERE key = ?")) {
      for (Map.Entry<PublishedKey, RecordSet> entry : published.entrySet()) {
        PreparedStatement statement = entry.getValue().isEmpty() ? delete : put;
        statement.setBytes(1, RowCodec.encode(entry.getKey()));
        if (!entry.getValue().isEmpty()) {
          put.setBytes(2, RowCodec.encode(entry.getValue()));
        }
        statement.executeUpdate();
      }
    }
  }

  private void writeLlqs(long[] ended, Map<Long, Row> llqs) throws SQLException {
    try (PreparedStatement put = database.prepareStatement("REPLACE INTO llq VALUES (?, ?, ?)");
        PreparedStatement delete = database.prepareStatement("DELETE FROM llq WHERE id = ?")) {
      for (long id : ended) {
        delete.setLong(1, id);
        delete.executeUpdate();
      }
      for (Map.Entry<Long, Row> entry : llqs.entrySet()) {
        put.setLong(1, entry.getKey());
        put.setLong(2, entry.getValue().expiresAtMillis());
        put.setBytes(3, RowCodec.encode(entry.getValue()));
        put.executeUpdate();
      }
    }
  }

  @Override
  public void deleteExpired(long clockMillis) throws IOException {
    transact(() -> execute("DELETE FROM llq WHERE expires <= " + clockMillis));
  }

  private void transact(Work work) throws IOException {
    attempt(
        () -> {
          try {
            prepareForWriting();
            execute("BEGIN");
            work.run();
            execute("COMMIT");
          } catch (SQLException e) {
            try {
              execute("ROLLBACK");
            } catch (SQLException alreadyRolledBack) {
              e.addSuppressed(alreadyRolledBack);
            }
            throw e;
          }
        });
  }

  private void execute(String... statements) throws SQLException {
    try (Statement statement = database.createStatement()) {
      for (String sql : statements) {
        statement.execute(sql);
      }
    }
  }

  private String text(String query) throws SQLException {
    try (Statement statement = database.createStatement();
        ResultSet rows = statement.executeQuery(query)) {
      return rows.next() ? rows.getString(1) : "";
    }
  }

  @Override
  public void close() throws IOException {
    attempt(database::close);
  }

  private static void attempt(Work work) throws IOException {
    try {
      work.run();
    } catch (MalformedMessageException e) {
      throw new DamagedStateException(String.valueOf(e.getMessage()));
    } catch (SQLException e) {
      throw translate(e);
    }
  }

  private static IOException translate(SQLException e) {
    int code = e.getErrorCode() & 0xff;
    return code == SQLiteErrorCode.SQLITE_CORRUPT.code || code == SQLiteErrorCode.SQLITE_NOTADB.code
        ? new DamagedStateException(String.valueOf(e.getMessage()))
        : new IOException(e.getMessage(), e);
  }
}
