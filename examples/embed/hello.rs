//! The smallest embedding. Run `cargo xtask guests hello` first.

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let host = hostel::Host::new().await?;
    host.install("target/apps/hello").await?;

    let hello = host.bind("hello/Hello")?;
    let reply = hello.call(1, "world").await?;
    println!("{}", String::from_utf8_lossy(&reply));

    host.shutdown().await;
    Ok(())
}
