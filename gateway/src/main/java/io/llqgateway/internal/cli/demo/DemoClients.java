package io.llqgateway.internal.cli.demo;

import io.llqgateway.client.Answer;
import io.llqgateway.client.LiveDns;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;

/** The demo's clients, each with its own socket, and the answers that each has received. */
final class DemoClients implements AutoCloseable {
  private final List<LiveDns> clients = new ArrayList<>();
  private final List<Set<String>> answersByClient = new ArrayList<>();

  synchronized void add(String url) {
    int index = answersByClient.size();
    answersByClient.add(Set.of());
    LiveDns client = LiveDns.server(url).open();
    clients.add(client);
    client.subscribe(
        PrinterZone.PRINTERS.toString(), "PTR", update -> received(index, update.answers()));
  }

  private synchronized void received(int client, List<Answer> answers) {
    answersByClient.set(client, answers.stream().map(Answer::text).collect(Collectors.toSet()));
    notifyAll();
  }

  /** Waits until every client has exactly these printers, and returns for each whether it does. */
  synchronized List<Boolean> await(List<String> printers, Duration limit)
      throws InterruptedException {
    Set<String> wanted =
        printers.stream()
            .map(each -> PrinterZone.PRINTERS.prepend(each).toString())
            .collect(Collectors.toSet());
    long deadline = System.nanoTime() + limit.toNanos();
    while (!answersByClient.stream().allMatch(wanted::equals) && deadline - System.nanoTime() > 0) {
      TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
    }
    return answersByClient.stream().map(wanted::equals).toList();
  }

  @Override
  public void close() {
    clients.forEach(LiveDns::close);
  }
}
